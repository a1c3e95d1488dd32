export function typed(type: string, fields: object): object {
  return { "@type": `type.googleapis.com/${type}`, ...fields };
}

export function socketAddress(address: string, port: number): object {
  return { socket_address: { address, port_value: port } };
}
