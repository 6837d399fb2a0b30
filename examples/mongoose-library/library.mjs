// A lending library on Mongoose. Nothing in it is particular to Sherd: node examples/mongoose-library/library.mjs [URI]
import mongoose from "mongoose";

const { Schema } = mongoose;
const DAY_MS = 24 * 60 * 60 * 1000;
const IGNORING_CASE = { locale: "en", strength: 2 };

const Book = mongoose.model(
  "Book",
  new Schema({
    title: { type: String, required: true },
    subjects: { type: [String], index: true },
    onShelf: { type: Number, min: 0, required: true },
  }),
);

const readerSchema = new Schema({ name: String, email: { type: String, required: true } }, { timestamps: true });
readerSchema.index({ email: 1 }, { unique: true, collation: IGNORING_CASE });
const Reader = mongoose.model("Reader", readerSchema);

const loanSchema = new Schema({
  reader: { type: Schema.ObjectId, ref: "Reader" },
  book: { type: Schema.ObjectId, ref: "Book" },
  due: Date,
  open: { type: Boolean, default: true },
});
loanSchema.index({ due: 1 }, { partialFilterExpression: { open: true } });
const Loan = mongoose.model("Loan", loanSchema);

/** The condition and the decrement are one atomic update, so the last copy goes to one reader. */
async function lend(reader, title, days) {
  const book = await Book.findOneAndUpdate({ title, onShelf: { $gt: 0 } }, { $inc: { onShelf: -1 } });
  return book && Loan.create({ reader, book, due: new Date(Date.now() + days * DAY_MS) });
}

async function giveBack(loan) {
  const { modifiedCount } = await Loan.updateOne({ _id: loan._id, open: true }, { open: false });
  if (modifiedCount === 1) await Book.updateOne({ _id: loan.book._id }, { $inc: { onShelf: 1 } });
}

await mongoose.connect(process.argv[2] ?? "mongodb://127.0.0.1:27017", { dbName: "example_library" });
for (const model of [Book, Reader, Loan]) await model.init().then(() => model.deleteMany());

await Book.insertMany([
  { title: "Tides", subjects: ["sea", "science"], onShelf: 1 },
  { title: "Knots", subjects: ["sea", "craft"], onShelf: 3 },
]);
const readers = await Reader.create(["Ada", "Bo", "Cy"].map((name) => ({ name, email: `${name}@example.com` })));
await Reader.create({ email: "ADA@example.com" }).catch(({ code }) => console.log(`A second Ada is refused: ${code}`));

const race = (await Promise.all(readers.map((reader) => lend(reader, "Tides", 14)))).filter(Boolean);
console.log(`3 readers want the last copy of Tides, and ${race.length} gets it`);
await giveBack(race[0]);
await lend(readers[1], "Knots", -2);

for (const loan of await Loan.find({ open: true, due: { $lt: new Date() } }).populate(["reader", "book"]))
  console.log(`Overdue: ${loan.book.title}, with ${loan.reader.name}`);

const subjects = await Loan.aggregate()
  .lookup({ from: Book.collection.name, localField: "book", foreignField: "_id", as: "book" })
  .unwind("book", "book.subjects")
  .group({ _id: "$book.subjects", loans: { $sum: 1 } })
  .sort({ loans: -1, _id: 1 });
console.log(`Loans by subject: ${subjects.map(({ _id, loans }) => `${_id} ${loans}`).join(", ")}`);
await mongoose.disconnect();
