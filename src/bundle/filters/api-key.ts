import { FilterType } from "../../../assembly/format/filters.js";
import { Kind } from "../../../assembly/format/program.js";
import { stringValue } from "../../cel/value.js";
import type { ApiKeyFilter } from "../../model/filters/api-key.js";
import type { FilterWriter } from "./writer.js";
import { writeCredential } from "./writer.js";

export const API_KEY_WRITER: FilterWriter<ApiKeyFilter> = {
  type: () => FilterType.ApiKey,
  settings({ credential, refusal, keys }, { out }) {
    writeCredential(out, credential);
    out.response(refusal).each(keys, ({ sha256, name, scopes, claims }) => {
      out
        .raw(sha256)
        .text(name)
        .constant({ kind: Kind.List, elements: scopes.map(stringValue) })
        .constant(claims);
    });
  },
};
