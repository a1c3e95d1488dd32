import { AuthField } from "../format/attributes";
import { create } from "../memory/arena";
import { equal, Slice } from "../memory/slice";
import { Vector } from "../memory/vector";

@unmanaged
export class Disputes {
  identity: bool;
  metadata: bool;
  headers: Vector<Slice>;
  /** An expression has read one of these. */
  relied: bool;

  static create(): Disputes {
    const disputes = create<Disputes>();
    disputes.headers = Vector.create<Slice>(0);
    return disputes;
  }

  noteHeader(name: Slice): void {
    for (let i = 0; i < this.headers.length; i++)
      if (equal(this.headers.at(i), name)) this.relied = true;
  }

  noteAllHeaders(): void {
    if (this.headers.length > 0) this.relied = true;
  }

  noteAuth(field: AuthField): void {
    if (field === AuthField.TemplateData) return;
    if (field === AuthField.Metadata ? this.metadata : this.identity) this.relied = true;
  }
}
