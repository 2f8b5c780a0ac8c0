// A browser has no heaps.
export {};
