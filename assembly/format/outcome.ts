/** What becomes of a request. Every outcome but `Allow` and `Filters` refuses it. */
export enum Outcome {
  Allow,
  Filters,
  /** The request's readings lead to two different chains. */
  AmbiguousRequest,
  Deny,
  RuleError,
  HeaderError,
  Exhausted,
  HostFailure,
  DotSegment,
  MalformedPath,
  RepeatedCredential,
  FilterDenied,
  FilterError,
  NoFilterAllowed,
  RequirementUnmet,
  BodyTooLarge,
  Overloaded,
  BodyTimeout,
  /** The rules judged a route that the request may no longer take. */
  StaleRoute,
  /** A POST's body names a method that the rules do not let in. */
  MethodInBody,
  /** A caller with no credential was denied, and gets the challenge. */
  Unauthenticated,
  /** A rule has read an absent claim of a session whose userinfo could not be had. */
  IncompleteClaims,
  /** A rule needs the body, and servers could read that in different ways. */
  MalformedBody,
  /** A rule needs the body, and that has another type or encoding. */
  UnsupportedBody,
}

export function reasonOf(outcome: Outcome): string {
  switch (outcome) {
    case Outcome.Allow:
      return "allowed";
    case Outcome.Filters:
      return "filters";
    case Outcome.AmbiguousRequest:
      return "ambiguous_request";
    case Outcome.RuleError:
      return "rule_error";
    case Outcome.HeaderError:
      return "header_error";
    case Outcome.Exhausted:
      return "budget_exhausted";
    case Outcome.HostFailure:
      return "host_failure";
    case Outcome.DotSegment:
      return "dot_segment";
    case Outcome.MalformedPath:
      return "malformed_path";
    case Outcome.RepeatedCredential:
      return "repeated_credential";
    case Outcome.FilterDenied:
      return "filter_denied";
    case Outcome.FilterError:
      return "filter_error";
    case Outcome.NoFilterAllowed:
      return "no_filter_allowed";
    case Outcome.RequirementUnmet:
      return "requirement_unmet";
    case Outcome.BodyTooLarge:
      return "body_too_large";
    case Outcome.Overloaded:
      return "overloaded";
    case Outcome.BodyTimeout:
      return "body_timeout";
    case Outcome.StaleRoute:
      return "stale_route";
    case Outcome.MethodInBody:
      return "method_in_body";
    case Outcome.Unauthenticated:
      return "unauthenticated";
    case Outcome.IncompleteClaims:
      return "incomplete_claims";
    case Outcome.MalformedBody:
      return "malformed_body";
    case Outcome.UnsupportedBody:
      return "unsupported_body";
    default:
      return "denied";
  }
}

export const OUTCOMES = Outcome.UnsupportedBody + 1;
