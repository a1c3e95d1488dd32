export const MANAGER_TYPE =
  "envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager";

export function typed(type: string, fields: object): object {
  return { "@type": `type.googleapis.com/${type}`, ...fields };
}

export function socketAddress(address: string, port: number): object {
  return { socket_address: { address, port_value: port } };
}

export const LOOPBACK = "127.0.0.1";
