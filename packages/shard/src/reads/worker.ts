// The entry of the threads in a shard's pool.
import { serveTasks } from "@sherd/storage";
import { READ_TASKS } from "./worker-tasks.ts";

export default serveTasks(READ_TASKS);
