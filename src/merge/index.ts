export { ConflictError } from "./conflict-error.js";
export { mergeSet } from "./merge-set.js";
export { mergeText } from "./merge-text.js";
export { threeWayMerge } from "./three-way-merge.js";
