/** Why the rules cannot be shown a body. */
export enum BodyFault {
  None,
  // These get 415.
  NotJson,
  NotForm,
  Compressed,
  // These get 413.
  TooLong,
  TooManyValues,
  // The rest get 400.
  Tunnel,
  FormMethod,
  NotUtf8,
  Syntax,
  TooDeep,
  RepeatedKey,
  NulInKey,
  OtherSpelling,
  InexactNumber,
  AlsoInQuery,
  NotMcp,
  OddUri,
  MirrorDiffers,
}

/** For the client, whose own mistake it is. The texts hold no quote and no backslash, so JSON can take them. */
export function describeBodyFault(fault: BodyFault): string {
  switch (fault) {
    case BodyFault.NotJson:
      return "the content type must be application/json, in UTF-8";
    case BodyFault.NotForm:
      return "the content type must be application/x-www-form-urlencoded, in UTF-8";
    case BodyFault.Compressed:
      return "the body must not be compressed";
    case BodyFault.TooLong:
      return "the body is too long";
    case BodyFault.TooManyValues:
      return "the body has too many values";
    case BodyFault.Tunnel:
      return "this request cannot be an upgrade or a tunnel";
    case BodyFault.FormMethod:
      return "a form must be sent by POST, PUT or PATCH";
    case BodyFault.NotUtf8:
      return "the body is not valid Unicode in UTF-8";
    case BodyFault.TooDeep:
      return "the body nests too deeply";
    case BodyFault.RepeatedKey:
      return "the body repeats a key, perhaps in another letter case";
    case BodyFault.NulInKey:
      return "a key of the body holds NUL";
    case BodyFault.OtherSpelling:
      return "the body has another spelling of a key that is checked";
    case BodyFault.InexactNumber:
      return "the body has a number that servers would round in different ways";
    case BodyFault.AlsoInQuery:
      return "the query sets a field that is checked in the body";
    case BodyFault.NotMcp:
      return "the body is not an MCP message";
    case BodyFault.OddUri:
      return "the URI of the resource is not in its normal form";
    case BodyFault.MirrorDiffers:
      return "an MCP header does not agree with the body";
    default:
      return "the body is malformed";
  }
}
