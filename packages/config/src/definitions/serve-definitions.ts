import {
  ABORT_INDEX_BUILD,
  ADD_SHARD,
  CREATE_COLLECTION,
  CREATE_DATABASE,
  CREATE_INDEXES,
  CREATE_VIEW,
  DROP_COLLECTION,
  DROP_DATABASE,
  DROP_INDEXES,
  MODIFY_COLLECTION,
  RENAME_COLLECTION,
  REPORT_FILL,
  TAKE_CHORE,
} from "@sherd/protocol";
import type { ConfigService } from "../coordinator/config-service.ts";
import { addShard, followMembers } from "./add-shard.ts";
import { ANNOUNCE_CHANGE } from "./announce.ts";
import { abortRequestedBuild, BUILD_INDEXES, repointAllEntries } from "./build-indexes.ts";
import { CREATE, createCollection } from "./create-collection.ts";
import { createIndexes } from "./create-indexes.ts";
import { createDatabase } from "./databases.ts";
import { DROP, dropCollection, dropDatabase } from "./drop.ts";
import { dropIndexes } from "./drop-indexes.ts";
import { CREATE_ENTRIES, sweepEntries } from "./entry-collections.ts";
import { reportFill, takeChore } from "./entry-fills.ts";
import { modifyCollection } from "./modify-collection.ts";
import { forgetOldOutcomes } from "./outcomes.ts";
import { rebuildOutdatedIndexes } from "./outdated-indexes.ts";
import { PUBLISH } from "./publish.ts";
import { RENAME, renameCollection } from "./rename-collection.ts";
import { sweepRetired } from "./retirement.ts";
import { createView } from "./views.ts";

/** The coordinator's side of shards, databases, collections, indexes and views. */
export function serveDefinitions(service: ConfigService): void {
  service.serve(ADD_SHARD, addShard);
  service.serve(CREATE_DATABASE, createDatabase);
  service.serve(CREATE_COLLECTION, createCollection);
  service.serve(CREATE_VIEW, createView);
  service.serve(DROP_COLLECTION, dropCollection);
  service.serve(DROP_DATABASE, dropDatabase);
  service.serve(RENAME_COLLECTION, renameCollection);
  service.serve(MODIFY_COLLECTION, modifyCollection);
  service.serve(CREATE_INDEXES, createIndexes);
  service.serve(ABORT_INDEX_BUILD, abortRequestedBuild);
  service.serve(DROP_INDEXES, dropIndexes);
  service.serve(REPORT_FILL, reportFill);
  service.serve(TAKE_CHORE, takeChore);

  service.job(CREATE);
  service.job(CREATE_ENTRIES);
  service.job(DROP);
  service.job(RENAME);
  service.job(PUBLISH);
  service.job(ANNOUNCE_CHANGE);
  service.job(BUILD_INDEXES);

  service.loop("sweep dropped collections", 1000, sweepRetired);
  service.loop("drop the entries of dropped global indexes", 1000, sweepEntries);
  service.loop("point entries to resharded documents", 1000, repointAllEntries);
  service.loop("follow the members of shards", 1000, followMembers);
  service.loop("forget old outcomes", 30_000, forgetOldOutcomes);
  service.loop("rebuild outdated indexes", 2000, rebuildOutdatedIndexes);
}
