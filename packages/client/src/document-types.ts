// What the compiler knows of a collection's documents. Nothing here exists at run time.
import type { Decimal128, Document, Double, Int32, Long, ObjectId, Timestamp } from "bson";

/** The type that `T` gives its `_id`, or else that of the one that is made for it. */
export type IdOf<T> = "_id" extends keyof T ? Exclude<T["_id" & keyof T], undefined> : ObjectId;

/** A document as it is read. */
export type WithId<T> = T & ("_id" extends keyof T ? unknown : { _id: ObjectId });

/** A document to insert. An `_id` that is an ObjectId may be left out. */
export type Insertable<T> = T | (ObjectId extends IdOf<T> ? Omit<T, "_id"> & { _id?: AnyVersion<IdOf<T>> } : never);

/** An ObjectId may come from another version of `bson`, whose class is another type. */
type AnyVersion<V> = V extends ObjectId ? { readonly _bsontype: "ObjectId" } : V;
type Scalar = string | number | bigint | boolean | Date | RegExp | Uint8Array | { readonly _bsontype: string };
type Numeric = number | bigint | Long | Decimal128 | Double | Int32;
type ItemOf<V> = V extends readonly (infer Item)[] ? Item : never;
type IsAny<V> = 0 extends 1 & V ? true : false;

/** The dotted paths into `V`, each with its type. `Step` is what may stand for an array's item. Six levels are checked. */
type Paths<V, Step extends string, Prefix extends string, Depth extends unknown[]> = Depth["length"] extends 6
  ? { path: `${Prefix}${string}`; type: Document[string] }
  : IsAny<V> extends true
    ? { path: `${Prefix}${string}`; type: V }
    : V extends Scalar | null | undefined
      ? never
      : V extends readonly (infer Item)[]
        ?
            | Member<Item, Step, `${Prefix}${Exclude<Step, "">}`, Depth>
            | ("" extends Step ? Paths<Item, Step, Prefix, [...Depth, 1]> : never)
        : { [Name in keyof V & string]-?: Member<V[Name], Step, `${Prefix}${Name}`, Depth> }[keyof V & string];

type Member<V, Step extends string, Path extends string, Depth extends unknown[]> =
  { path: Path; type: V } | Paths<V, Step, `${Path}.`, [...Depth, 1]>;

type ByPath<Entries extends { path: string; type: unknown }> = { [Entry in Entries as Entry["path"]]: Entry["type"] };

/** A filter looks into every item of an array, and an update names the items that it changes. */
type QueryFields<T> = ByPath<Paths<WithId<T>, "" | `${number}`, "", []>>;
type UpdateFields<T> = ByPath<Paths<WithId<T>, `${number}` | "$" | `$[${string}]`, "", []>>;

type Operand<V> = AnyVersion<V | ItemOf<V>> | (undefined extends V ? null : never);
type Pattern<V> = [Extract<V | ItemOf<V>, string>] extends [never] ? never : RegExp;

type Operators<V> = { [Name in "$eq" | "$ne" | "$gt" | "$gte" | "$lt" | "$lte"]?: Operand<V> | null } & {
  [Name in "$in" | "$nin" | "$all"]?: readonly (Operand<V> | Pattern<V>)[];
} & {
  [Name in "$bitsAllSet" | "$bitsAllClear" | "$bitsAnySet" | "$bitsAnyClear"]?: Numeric | readonly number[];
} & {
  [Name in "$geoWithin" | "$geoIntersects" | "$near" | "$nearSphere"]?: Document;
} & {
  $not?: Operators<V> | Pattern<V>;
  $exists?: boolean;
  $type?: string | number | readonly (string | number)[];
  $regex?: [Pattern<V>] extends [never] ? never : string | RegExp;
  $options?: string;
  $mod?: readonly [Numeric, Numeric];
  $size?: number;
  $elemMatch?: ItemOf<V> extends Scalar ? Operators<ItemOf<V>> : Filter<ItemOf<V>>;
  $minDistance?: number;
  $maxDistance?: number;
};

type Condition<V> = Operand<V> | Pattern<V> | Operators<V>;

/** A filter whose paths and values fit `T`. */
export type Filter<T> = { [Path in keyof QueryFields<T>]?: Condition<QueryFields<T>[Path]> } & {
  [Name in "$and" | "$or" | "$nor"]?: readonly Filter<T>[];
} & { $expr?: unknown; $jsonSchema?: Document; $text?: Document; $comment?: unknown };

/** The fields that can hold a `Kind`. */
type Holding<Fields, Kind> = {
  [Path in keyof Fields as [Extract<Fields[Path], Kind>] extends [never]
    ? IsAny<Fields[Path]> extends true
      ? Path
      : never
    : Path]: Fields[Path];
};
type Lists<T> = Holding<UpdateFields<T>, readonly unknown[]>;
type Each<Fields, V> = { [Path in keyof Fields]?: V };
type Values<T> = { [Path in keyof UpdateFields<T>]?: AnyVersion<UpdateFields<T>[Path]> };
type Additions<T, Modifiers> = {
  [Path in keyof Lists<T>]?:
    | AnyVersion<ItemOf<Lists<T>[Path]>>
    | ({ $each: readonly AnyVersion<ItemOf<Lists<T>[Path]>>[] } & Modifiers);
};

/** Update operators whose paths and values fit `T`, or a pipeline, which is not checked. */
export type CheckedUpdate<T> =
  | Document[]
  | {
      $set?: Values<T>;
      $setOnInsert?: Values<T>;
      $min?: Values<T>;
      $max?: Values<T>;
      $unset?: Each<UpdateFields<T>, "" | 1 | true>;
      $rename?: Record<string, keyof UpdateFields<T>>;
      $inc?: Each<Holding<UpdateFields<T>, Numeric>, Numeric>;
      $mul?: Each<Holding<UpdateFields<T>, Numeric>, Numeric>;
      $bit?: Each<Holding<UpdateFields<T>, Numeric>, { and?: Numeric; or?: Numeric; xor?: Numeric }>;
      $currentDate?: Each<Holding<UpdateFields<T>, Date | Timestamp>, true | { $type: "date" | "timestamp" }>;
      $push?: Additions<T, { $position?: number; $slice?: number; $sort?: 1 | -1 | Document }>;
      $addToSet?: Additions<T, unknown>;
      $pop?: Each<Lists<T>, 1 | -1>;
      $pull?: { [Path in keyof Lists<T>]?: Operand<ItemOf<Lists<T>[Path]>> | Operators<Lists<T>[Path]>["$elemMatch"] };
      $pullAll?: { [Path in keyof Lists<T>]?: readonly AnyVersion<ItemOf<Lists<T>[Path]>>[] };
    };
