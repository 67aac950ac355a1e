import { type Fields, filterFields, isEmpty, isObject, kindOf } from "../values/kinds.js";
import { referencesIn, visit } from "../values/visit.js";
import { isData } from "./hydration.js";
import { isBase, type Layer, mergeLayers } from "./layers.js";
import { alike, type Probe, scramble } from "./probe.js";
import { compareStandings } from "./versions.js";

/** Up to this many layers, each query's latest record is kept even if it adds nothing: a later release may use it. */
const SPARE = 8;

/** Takes out of an entity's layers what is shown to make no difference. Only `hydrate` knows what a record does. */
export function prune(layers: readonly Layer[], probe: Probe): readonly Layer[] {
  const kept = dropOverwritten(layers, probe);
  // More layers than fields can only matter to a `hydrate` that adds to what the instance has.
  if (kept.length <= SPARE || kept.length <= SPARE + probe.fieldCount) return kept;
  const oldest = kept.slice(0, -SPARE / 2);
  const summaries = viewsOf(oldest).map((view) => summaryOf(view, oldest.at(-1)!, probe));
  const summarized = mergeLayers(kept, summaries);
  return probe.replaysAlike(kept, summarized) ? dropOverwritten(summarized, probe) : kept;
}

/** Whether one more layer on top would leave every value as it is. */
export function addsNothing(layers: readonly Layer[], layer: Layer, probe: Probe): boolean {
  return viewsOf(layers).every((view) => {
    const [present, added] = [probe.assignments(view), probe.assignments([layer])];
    if (!present || !added) return probe.replaysAlike(view, [...view, layer]);
    return [...added].every(([field, value]) => present.has(field) && alike(value, present.get(field)));
  });
}

/** This tab replays all the layers. Other tabs and the next load replay those that are stored. */
function viewsOf(layers: readonly Layer[]): (readonly Layer[])[] {
  const stored = layers.filter((layer) => !layer.volatile);
  return stored.length && stored.length < layers.length ? [stored, layers] : [layers];
}

function dropOverwritten(layers: readonly Layer[], probe: Probe): Layer[] {
  const kept: Layer[] = [];
  for (const [index, layer] of layers.entries()) {
    const rest = isSpared(layers, index) ? layer : remainderOf(layer, kept, layers.slice(index + 1), probe);
    if (rest) kept.push(rest);
  }
  return kept;
}

/** Whether a layer stays with no need to ask `hydrate`: a tombstone, or a record that its query has not replaced. */
export function isSpared(layers: readonly Layer[], index: number): boolean {
  const { kind, source, data } = layers[index]!;
  // It shows that the id was created again, so that the versions of the deleted entity no longer count.
  if (kind === "draft") return layers.some((other) => other.kind === "deleted" && other.standing);
  if (kind !== "record" || layers.length > SPARE) return kind === "deleted";
  const hasAllKeys = (other: Layer): boolean => Object.keys(data).every((key) => key in other.data);
  return !layers.some((other, at) => at > index && other.source === source && hasAllKeys(other));
}

/**
 * What has to stay of a layer. The layers above must overwrite it whatever lies below, since a slow answer, or an
 * older stored row, may yet arrive there.
 */
function remainderOf(layer: Layer, below: readonly Layer[], above: readonly Layer[], probe: Probe): Layer | undefined {
  const views = viewsOf([...below, layer, ...above]).filter((view) => view.includes(layer));
  const covers = views.map((view) => view.slice(view.indexOf(layer) + 1));
  const canBecome = (...rest: Layer[]): boolean =>
    views.every((view) =>
      probe.replaysAlike(
        view,
        view.flatMap((other) => (other === layer ? rest : other)),
      ),
    );

  // The last base says that the entity exists.
  const isLater = ({ stamp, standing }: Layer): boolean =>
    stamp >= layer.stamp || (layer.standing !== undefined && compareStandings(standing, layer.standing) > 0);
  const isCovered = (cover: Layer[]): boolean =>
    cover.some((other) => !isBase(layer) || (isBase(other) && isLater(other)));
  if (covers.every(isCovered)) {
    const assigned = probe.assignments([layer]);
    const later = covers.map((cover) => probe.assignments(cover));
    const isTraced = assigned && later.every(Boolean);
    const stays = (field: string): boolean => !later.every((fields) => fields!.has(field));
    if (isTraced && ![...assigned.keys()].some(stays)) return undefined;
    if (isTraced && layer.kind !== "draft") return layer.kind === "changes" ? withFields(layer, stays) : layer;
    // Nothing can arrive under a draft.
    if (canBecome() && (layer.kind === "draft" || views.every((view) => isOverwritten(layer, view, probe)))) {
      return undefined;
    }
  }
  const lighter = withoutUploads(layer);
  return lighter && canBecome(lighter) ? lighter : layer;
}

/** Whether a layer would still make no difference with other values under it, or with another record right over it. */
function isOverwritten(layer: Layer, layers: readonly Layer[], probe: Probe): boolean {
  const index = layers.indexOf(layer);
  const [below, above] = [layers.slice(0, index), layers.slice(index + 1)];
  const late = { ...layer, data: scramble(layer.data) as Fields };
  return (
    probe.replaysAlike([layer, ...above], above, true) &&
    probe.replaysAlike([...below, layer, late, ...above], [...below, late, ...above])
  );
}

function withFields(layer: Layer, keep: (field: string) => boolean): Layer {
  return Object.keys(layer.data).every(keep) ? layer : { ...layer, data: filterFields(layer.data, keep) };
}

/** A create's input without its files, if it has any. */
function withoutUploads(layer: Layer): Layer | undefined {
  const input = layer.kind === "draft" && (layer.data.input as Fields);
  if (!isObject(input) || kindOf(input) !== "object") return undefined;
  const uploads = filterFields(input, (key) => holdsUpload(input[key]));
  if (isEmpty(uploads)) return undefined;
  return { ...layer, data: { input: filterFields(input, (key) => !Object.hasOwn(uploads, key)) } };
}

function holdsUpload(root: unknown): boolean {
  let found = false;
  visit(root, (value) => (found ||= isObject(value) && (value instanceof Blob || kindOf(value) === "bytes")));
  return found;
}

/** One layer with the values that these add up to. Laid over them, it lets them go. */
function summaryOf(layers: readonly Layer[], { stamp, standing }: Layer, probe: Probe): Layer {
  const [, values] = probe.values(layers);
  const data = filterFields(values, (field) => field !== "id" && isData(values[field]));
  const volatile = layers.some((layer) => layer.volatile);
  const summary: Layer = { kind: "changes", stamp, data, source: "", volatile, links: referencesIn(data) };
  return standing ? { ...summary, standing: { ...standing, basis: "sent" } } : summary;
}

/** What an instance that shows `before` must be given to show `after`. Fields that neither sets are the app's own. */
export function correctionsFor(before: readonly Layer[], after: readonly Layer[], probe: Probe): Fields {
  const [old, next] = [probe.values(before), probe.values(after)];
  const values = { ...Object.fromEntries(Object.keys(old[1]).map((field) => [field, undefined])), ...next[1] };
  return filterFields(values, (field) => {
    const value = values[field];
    // These may be tied to the instance that made them.
    if (field === "id" || typeof value === "function" || (isObject(value) && kindOf(value) === "model")) return false;
    return [old, next].some(([initial, final]) => !alike(initial[field], final[field]));
  });
}
