"""PyMongo's main calls against the router whose URI is the first argument. Run by pymongo.test.ts."""

import datetime
import sys
import unittest
import uuid

import gridfs
import pymongo
from bson import Decimal128, Int64, Regex
from pymongo import DeleteOne, InsertOne, ReplaceOne, ReturnDocument, UpdateOne, errors
from pymongo.collation import Collation

URI = sys.argv.pop(1)


class MainCalls(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.client = pymongo.MongoClient(URI, uuidRepresentation="standard", tz_aware=True)
        cls.addClassCleanup(cls.client.close)

    def setUp(self):
        self.db = self.client["python"]
        self.addCleanup(self.client.drop_database, "python")
        self.client.admin.command("shardCollection", "python.rows", key={"_id": "hashed"})
        self.rows = self.db.rows
        self.rows.insert_many({"_id": i, "group": i % 3} for i in range(300))

    def test_types_come_back(self):
        when = datetime.datetime(2020, 3, 4, tzinfo=datetime.timezone.utc)
        values = [when, Decimal128("0.10"), Int64(2**60), uuid.uuid4(), b"\0", Regex("^a", 2), None, {"é": 1.5}]
        key = self.rows.insert_one({"values": values}).inserted_id
        self.assertEqual(self.rows.find_one(key)["values"], values)

    def test_reads(self):
        found = self.rows.find({"group": 1}, batch_size=7).sort("_id", -1).skip(1).limit(20)
        self.assertEqual([row["_id"] for row in found], list(range(295, 235, -3)))
        self.assertEqual(self.rows.count_documents({"group": 0}), 100)
        self.assertEqual(self.rows.estimated_document_count(), 300)
        self.assertEqual(sorted(self.rows.distinct("group")), [0, 1, 2])
        totals = self.rows.aggregate([{"$group": {"_id": None, "sum": {"$sum": "$_id"}}}])
        self.assertEqual(list(totals), [{"_id": None, "sum": 44850}])
        self.assertIn("queryPlanner", self.rows.find({"group": 1}).explain())
        self.assertGreater(len(b"".join(self.rows.find_raw_batches())), 300 * 20)

    def test_writes(self):
        self.assertEqual(self.rows.update_many({"group": 0}, {"$set": {"seen": True}}).modified_count, 100)
        self.assertEqual(self.rows.replace_one({"_id": -1}, {"a": 1}, upsert=True).upserted_id, -1)
        after = self.rows.find_one_and_update({"_id": -1}, {"$inc": {"a": 1}}, return_document=ReturnDocument.AFTER)
        self.assertEqual(after, {"_id": -1, "a": 2})
        self.assertEqual(self.rows.find_one_and_delete({"_id": -1}), after)
        self.assertEqual(self.rows.delete_many({"seen": True}).deleted_count, 100)
        with self.assertRaises(errors.DuplicateKeyError):
            self.rows.insert_one({"_id": 1})

    def test_bulk_writes(self):
        changes = [InsertOne({"_id": 1}), UpdateOne({"_id": 2}, {"$set": {"a": 1}}), ReplaceOne({"_id": 3}, {}), DeleteOne({"_id": 4})]
        with self.assertRaises(errors.BulkWriteError) as raised:
            self.rows.bulk_write(changes, ordered=False)
        details = raised.exception.details
        self.assertEqual([details["nModified"], details["nRemoved"], details["writeErrors"][0]["index"]], [2, 1, 0])
        across = self.client.bulk_write([InsertOne({}, namespace="python.a"), InsertOne({}, namespace="python.b")])
        self.assertEqual(across.inserted_count, 2)

    def test_definitions(self):
        names = self.db.create_collection("names", validator={"name": {"$type": "string"}})
        names.create_index("name", unique=True, collation=Collation("en", strength=2))
        names.insert_one({"name": "Ann"})
        with self.assertRaises(errors.DuplicateKeyError):
            names.insert_one({"name": "ANN"})
        with self.assertRaises(errors.WriteError):
            names.insert_one({"name": 1})
        self.assertEqual(sorted(names.index_information()), ["_id_", "name_1"])
        self.assertIn("validator", names.options())
        names.rename("people")
        self.assertEqual(sorted(self.db.list_collection_names()), ["people", "rows"])
        self.assertIn("python", self.client.list_database_names())
        self.assertTrue(self.db.validate_collection("people")["valid"])

    def test_a_session_reads_its_own_writes_under_a_time_limit(self):
        with self.client.start_session(causal_consistency=True) as session, pymongo.timeout(60):
            self.rows.update_one({"_id": 5}, {"$set": {"a": 1}}, session=session)
            anywhere = self.rows.with_options(read_preference=pymongo.ReadPreference.NEAREST)
            self.assertEqual(anywhere.find_one(5, session=session)["a"], 1)
            self.assertIsNotNone(session.operation_time)

    def test_gridfs(self):
        bucket = gridfs.GridFSBucket(self.db)
        content = bytes(range(256)) * 2000
        self.assertEqual(bucket.open_download_stream(bucket.upload_from_stream("a", content)).read(), content)


unittest.main()
