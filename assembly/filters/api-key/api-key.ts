import { ChainRun } from "../../chain/chain-run";
import { CONFLICTING, Credential } from "../../chain/credential";
import { Filter } from "../../chain/filter";
import { FilterOps, Loader } from "../../chain/filter-ops";
import { Verdict } from "../../chain/verdict";
import { Identity } from "../../credentials/identity";
import { HttpStatus } from "../../format/http-status";
import { Outcome } from "../../format/outcome";
import { Kind } from "../../format/program";
import { create } from "../../memory/arena";
import { HashIndex } from "../../memory/hash-index";
import { NOT_FOUND } from "../../memory/search";
import { equalInConstantTime, hashBytes, Slice, sizeOf } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { Response } from "../../policy/response";
import { Request } from "../../request/request";
import { digest, Hash } from "../../wire/sha2";

@unmanaged
class ApiKey extends Identity {
  sha256: Slice;
}

@unmanaged
class ApiKeyFilter extends Filter {
  /** For a key that is missing or wrong. */
  refusal: Response;
  keys: Vector<ApiKey>;
  index: HashIndex;

  static read(loader: Loader): ApiKeyFilter {
    const reader = loader.reader;
    const program = loader.program;
    const filter = create<ApiKeyFilter>();
    filter.credential = Credential.read(reader, program);
    filter.refusal = Response.read(reader, program);
    const count = reader.count();
    filter.keys = Vector.create<ApiKey>(count);
    filter.index = HashIndex.create(count);
    for (let i = 0; i < count && !reader.failed; i++) {
      const key = create<ApiKey>();
      key.sha256 = reader.take(Hash.Sha256);
      key.subject = program.constant(reader, Kind.String);
      key.scopes = program.constant(reader, Kind.List);
      key.claims = program.constant(reader, Kind.Map);
      filter.index.add(hashBytes(key.sha256), i);
      filter.keys.push(key);
    }
    return filter;
  }

  /** The lookup's time depends on the digest alone, which tells nothing of any key. */
  find(text: Slice): ApiKey | null {
    const sha256 = digest(Hash.Sha256, text);
    const hash = hashBytes(sha256);
    for (let at = this.index.first(hash); at !== NOT_FOUND; at = this.index.next(hash)) {
      if (equalInConstantTime(this.keys.at(at).sha256, sha256)) return this.keys.at(at);
    }
    return null;
  }
}

function hasCredential(request: Request, filter: ApiKeyFilter): bool {
  const text = changetype<Credential>(filter.credential).find(request);
  return text === CONFLICTING || sizeOf(text) > 0;
}

function checkApiKey(run: ChainRun, filter: ApiKeyFilter): Verdict | null {
  const credential = changetype<Credential>(filter.credential);
  const text = credential.find(run.request);
  if (text === CONFLICTING) return Verdict.abort(Outcome.RepeatedCredential);
  const key = sizeOf(text) > 0 ? filter.find(text) : null;
  if (!key) {
    const verdict = Verdict.create(Outcome.FilterDenied, filter.refusal);
    verdict.noCredential = sizeOf(text) === 0;
    return verdict;
  }
  if (!key.hasScopes(run.use.scopes))
    return Verdict.create(Outcome.FilterDenied, Response.create(HttpStatus.Forbidden));
  credential.keepPrivate(run.edits.response);
  key.setAuthIfUnset(run.request, filter.name);
  return Verdict.create(Outcome.Allow);
}

export const API_KEY: FilterOps<ApiKeyFilter> = {
  read: (loader: Loader): ApiKeyFilter => ApiKeyFilter.read(loader),
  start: checkApiKey,
  hasCredential,
};
