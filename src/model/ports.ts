export const MAX_PORT = 65_535;

// Where `celgate serve` listens unless told otherwise.
export const SERVICE_PORT = 10_001;
export const ADMIN_PORT = 10_002;
export const PROXY_PORT = 10_000;
