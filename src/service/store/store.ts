/** Where sessions live. Lifetimes are in milliseconds. A store that is down throws an `Outage`. */
export interface Store {
  get(key: string): Promise<string | undefined>;
  create(key: string, record: string, lifetime: number): Promise<void>;
  /** Overwrites a record. Returns false if the record is gone, so that nothing undoes a logout. */
  replace(key: string, record: string, lifetime: number): Promise<boolean>;
  delete(key: string): Promise<void>;
  /** Takes a lock. Returns false if somebody holds it. Locks never push out records. */
  claim(key: string, owner: string, lifetime: number): Promise<boolean>;
  release(key: string, owner: string): Promise<void>;
  ping(): Promise<void>;
  close(): void;
}
