import { create } from "../memory/arena";
import { Vector } from "../memory/vector";
import { SECONDS_PER_DAY } from "../wire/calendar";
import { Reader } from "../wire/reader";

/** A time zone: consecutive periods, each with one offset from UTC. */
@unmanaged
export class Zone {
  /** Where each period starts, and lastly where the table ends. */
  private bounds: Vector<i64>;
  private offsets: Vector<i32>;

  static read(reader: Reader): Zone {
    const zone = create<Zone>();
    const periods = reader.count();
    zone.bounds = Vector.create<i64>(periods + 1);
    zone.offsets = Vector.create<i32>(periods);
    zone.bounds.push(reader.zigzag());
    for (let i = 0; i < periods; i++) {
      const offset = reader.zigzag();
      const end = zone.bounds.at(i) + reader.varint();
      if (offset < -SECONDS_PER_DAY || offset > SECONDS_PER_DAY || end <= zone.bounds.at(i))
        reader.fail();
      zone.offsets.push(i32(offset));
      zone.bounds.push(end);
    }
    return zone;
  }

  covers(seconds: i64): bool {
    return seconds >= this.bounds.at(0) && seconds < this.bounds.at(this.offsets.length);
  }

  offsetAt(seconds: i64): i32 {
    return this.offsets.at(this.bounds.lastAtMost(seconds));
  }
}
