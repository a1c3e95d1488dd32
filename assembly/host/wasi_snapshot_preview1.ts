// The SDK does not declare WASI. The file's name is the imports' module.
export declare function environ_sizes_get(count: usize, size: usize): u32;
export declare function environ_get(starts: usize, texts: usize): u32;
