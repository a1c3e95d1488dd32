import { byteAt, Slice, sizeOf } from "../memory/slice";

const POLYNOMIAL: u32 = 0xedb88320;
const TABLE = memory.data(256 * sizeof<u32>(), sizeof<u32>());

for (let byte: u32 = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  store<u32>(TABLE + byte * sizeof<u32>(), crc);
}

/** The CRC-32 of zlib and PNG. */
export function crc32(bytes: Slice): u32 {
  let crc = u32.MAX_VALUE;
  for (let i = 0; i < sizeOf(bytes); i++) {
    crc = (crc >> 8) ^ load<u32>(TABLE + ((crc ^ byteAt(bytes, i)) & 0xff) * sizeof<u32>());
  }
  return ~crc;
}
