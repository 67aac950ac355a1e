/** Stands for an entity inside a snapshot, so that a snapshot neither copies the entity nor needs it built. */
export abstract class Reference {
  abstract readonly entity: object | undefined;
}

/** Every entity instance, with the library's bookkeeping for it. */
export const bookkeeping = new WeakMap<object, { readonly slot: Reference | undefined }>();
