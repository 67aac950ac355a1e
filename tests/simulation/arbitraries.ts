import fc from "fast-check";

export const oneOf = <const T extends unknown[]>(...values: T) => fc.constantFrom<T[number]>(...values);
export const often = <A, B>(usual: fc.Arbitrary<A>, weight: number, other: fc.Arbitrary<B>) =>
  fc.oneof({ withCrossShrink: true }, { arbitrary: usual, weight }, { arbitrary: other, weight: 1 });

/** Picks among whatever there is when the step runs, so that every step stays valid while a story shrinks. */
export const pick = fc.nat(11);
export const step = <const K extends string, T>(
  weight: number,
  kind: K,
  fields: { [F in keyof T]: fc.Arbitrary<T[F]> },
) => ({
  kind,
  weight,
  arbitrary: fc.record(fields).map((values) => ({ kind, ...(values as T) })),
});

export type ValueOf<T> = T extends fc.Arbitrary<infer Value> ? Value : never;
