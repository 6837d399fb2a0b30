// Compiled by types.test.ts, and never run.
import { ObjectId as OlderObjectId } from "bson6";
import { type Collection, type Document, type ObjectId, SherdClient, type UpdateResult } from "../index.ts";

interface Order {
  total: number;
  note?: string;
  placed: Date;
  tags: string[];
  lines: { sku: string; count: number }[];
  address: { city: string };
  extra: Document;
  parent?: Order;
}

const db = new SherdClient("http://127.0.0.1:8017").db("shop");
declare const order: Order;
declare function is<T>(value: T): void;

const loose = db.collection<Order>("orders");
is<ObjectId>((await loose.insertOne(order)).insertedId);
is<ObjectId | undefined>((await loose.findOne())?._id);
is<ObjectId>((await loose.find().toArray())[0]._id);
is<string>((await db.collection<{ _id: string }>("named").insertOne({ _id: "a" })).insertedId);
await db.collection<{ _id: ObjectId; n: number }>("made").insertOne({ n: 1 });
// @ts-expect-error: only an ObjectId is made
await db.collection<{ _id: string; n: number }>("named").insertOne({ n: 1 });
// @ts-expect-error: an ObjectId is no string
is<string>((await loose.insertOne(order)).insertedId);

// What needs no opting in takes whatever it took before.
is<UpdateResult>(await loose.updateOne({ misspelt: 1 }, { $set: { total: "many" } }));
is<string>((await db.collection("any").insertOne({ a: 1 })).insertedId as string);
is<Collection>(loose);
is<Collection<{ total: number }>>(loose);
is(<T extends Document>(collection: Collection<T>): Collection => collection);
is<Order | null>(await loose.findOneAndUpdate({}, [], { new: true }));
is(
  <T extends Document>(collection: Collection<T>, one: T): Promise<T | null> =>
    collection.insertOne(one).then(() => collection.findOne()),
);

const orders = db.checkedCollection<Order>("orders");
orders.find({ _id: new OlderObjectId(), total: { $gt: 1 }, tags: "new", note: /a/, "address.city": { $in: ["Oslo"] } });
orders.find({ $or: [{ "lines.sku": "a" }, { "lines.0.count": 2 }, { lines: { $elemMatch: { count: { $lt: 2 } } } }] });
orders.find({ "extra.any.path": 1, "parent.parent.total": 1, note: null });
await orders.updateOne({}, { $inc: { total: 1, "lines.$.count": 1 }, $push: { tags: { $each: ["a"], $slice: 5 } } });
await orders.updateMany({}, { $pull: { lines: { count: 0 }, tags: "a" }, $currentDate: { placed: true } });
await orders.findOneAndUpdate({}, { $unset: { note: "" } }, { returnDocument: "after" });
// @ts-expect-error: no such field
orders.find({ totl: 1 });
// @ts-expect-error: no such field
await orders.count({ $and: [{ "address.town": "Oslo" }] });
// @ts-expect-error: not a number
await orders.deleteOne({ total: { $gt: "1" } });
// @ts-expect-error: not an ObjectId
await orders.findOne({ _id: "650000000000000000000001" });
// @ts-expect-error: not a number
await orders.updateOne({}, { $set: { "lines.$[].count": "two" } });
// @ts-expect-error: text cannot be counted up
await orders.updateOne({}, { $inc: { note: 1 } });
// @ts-expect-error: not an array
await orders.updateOne({}, { $push: { total: 1 } });
// @ts-expect-error: an update needs operators
await orders.updateOne({}, { total: 1 });
