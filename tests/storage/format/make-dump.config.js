import base from "../../../vitest.config.js";

export default { ...base, test: { include: ["tests/storage/format/make-dump.ts"] } };
