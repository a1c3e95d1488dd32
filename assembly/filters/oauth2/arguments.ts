import { Instruction } from "../../cel/instruction";
import { Chain, FilterUse } from "../../chain/chain";
import { Filter } from "../../chain/filter";
import { Loader, opsOf } from "../../chain/filter-ops";
import { readChain } from "../../chain/loading";
import { create } from "../../memory/arena";
import { Slice } from "../../memory/slice";
import { Vector } from "../../memory/vector";
import { readStatus } from "../../policy/response";

/** What a rule gives an OAuth2 filter, beside scopes. */
@unmanaged
export class LoginArguments {
  /** The filter that checks the access token, and the scopes that it asks for. */
  delegate: Filter | null;
  delegateScopes: Vector<Slice>;
  /** `insteadOfRedirect`: the status for a request that needs a login. Zero leaves it the redirect. */
  insteadStatus: i32;
  insteadWhen: Instruction | null;
  /** If there is one, its verdict replaces that status. */
  insteadChain: Chain | null;

  static of(use: FilterUse): LoginArguments {
    return changetype<LoginArguments>(use.own);
  }
}

export function readLoginArguments(loader: Loader, use: FilterUse): void {
  const reader = loader.reader;
  const own = create<LoginArguments>();
  use.own = changetype<usize>(own);
  if (reader.flag()) {
    const delegate = loader.filters.at(reader.below(loader.filters.length));
    if (!opsOf(delegate).checkToken) reader.fail();
    own.delegate = delegate;
    own.delegateScopes = loader.program.texts(reader);
  }
  if (!reader.flag()) return;
  own.insteadWhen = loader.program.optionalExpression(reader);
  own.insteadStatus = readStatus(reader);
  if (!reader.flag()) return;
  const nested = readChain(loader);
  own.insteadChain = nested;
  use.bodyLimit = nested.bodyLimit;
}
