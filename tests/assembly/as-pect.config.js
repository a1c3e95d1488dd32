const NOT_FOUND = 1;

export default {
  entries: ["tests/assembly/*.spec.ts"],
  include: [],
  disclude: [/node_modules/],
  instantiate: (memory, createImports, instantiate, binary) =>
    instantiate(binary, createImports({ env: { memory, proxy_get_property: () => NOT_FOUND } })),
  outputBinary: false,
};
