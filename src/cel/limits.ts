import { MAX_DEPTH } from "../../assembly/format/limits.js";

export const MAX_EXPRESSION_LENGTH = 4_000_000;
/** Brackets within brackets, and operators applied to the results of operators. */
export const MAX_EXPRESSION_NESTING = 100;
export const MAX_PATTERN_LENGTH = 10_000;
/** After repetitions such as `{100}` are written out. */
export const MAX_PATTERN_INSTRUCTIONS = 20_000;
export const FIRST_ZONE_YEAR = 1970;
export const LAST_ZONE_YEAR = 2099;
/** Leaves room for the few instructions that a policy wraps around an expression. */
export const MAX_NODE_DEPTH = MAX_DEPTH - 10;
