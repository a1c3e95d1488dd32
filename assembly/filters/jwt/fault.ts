/** Why a request's token is not accepted. */
export enum Fault {
  None,
  NoToken,
  MalformedRequest,
  InsufficientScope,
  KeysUnavailable,
  // The rest are RFC 6750's `invalid_token`.
  Malformed,
  Algorithm,
  Critical,
  UnknownKey,
  Signature,
  ClaimType,
  MissingClaim,
  Issuer,
  Audience,
  Expired,
  NotYetValid,
  IssuedInFuture,
  NotExchanged,
  OriginalIssuer,
}

/** Tells the client what is wrong with its token, and nothing of what would be right. */
export function describeFault(fault: Fault): string {
  switch (fault) {
    case Fault.NoToken:
      return "the request has no token";
    case Fault.MalformedRequest:
      return "the request's credentials are malformed";
    case Fault.InsufficientScope:
      return "the token lacks a required scope";
    case Fault.KeysUnavailable:
      return "the issuer's keys are unavailable";
    case Fault.Algorithm:
      return "the token's algorithm is not accepted";
    case Fault.Critical:
      return "the token has a critical extension";
    case Fault.UnknownKey:
      return "no known key fits the token";
    case Fault.Signature:
      return "the token's signature is wrong";
    case Fault.ClaimType:
      return "a claim has the wrong type";
    case Fault.MissingClaim:
      return "a required claim is missing";
    case Fault.Issuer:
      return "the token's issuer is not accepted";
    case Fault.Audience:
      return "the token's audience is not accepted";
    case Fault.Expired:
      return "the token has expired";
    case Fault.NotYetValid:
      return "the token is not valid yet";
    case Fault.IssuedInFuture:
      return "the token was issued in the future";
    case Fault.NotExchanged:
      return "the token has no original_claims";
    case Fault.OriginalIssuer:
      return "the original issuer is not accepted";
    default:
      return "the token is malformed";
  }
}

/** The bits of Go's JWT library, which Ambassador's templates read as `ValidationError.Errors`. */
enum ValidationBit {
  Malformed = 1,
  Unverifiable = 2,
  Signature = 4,
  Audience = 8,
  Expired = 16,
  IssuedAt = 32,
  Issuer = 64,
  NotValidYet = 128,
  ClaimsInvalid = 512,
}

/** The fault as Ambassador's templates see it. Zero if it is no validation error. */
export function validationBits(fault: Fault): i32 {
  switch (fault) {
    case Fault.KeysUnavailable:
    case Fault.UnknownKey:
      return ValidationBit.Unverifiable;
    case Fault.Malformed:
    case Fault.Critical:
      return ValidationBit.Malformed;
    case Fault.Algorithm:
    case Fault.Signature:
      return ValidationBit.Signature;
    case Fault.Audience:
      return ValidationBit.Audience;
    case Fault.Expired:
      return ValidationBit.Expired;
    case Fault.IssuedInFuture:
      return ValidationBit.IssuedAt;
    case Fault.Issuer:
      return ValidationBit.Issuer;
    case Fault.NotYetValid:
      return ValidationBit.NotValidYet;
    case Fault.None:
    case Fault.NoToken:
    case Fault.MalformedRequest:
    case Fault.InsufficientScope:
      return 0;
    default:
      return ValidationBit.ClaimsInvalid;
  }
}
