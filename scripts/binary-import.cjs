// A single executable's first script cannot use `import()`, but a file that it requires can.
import("./dist/sherd.js");
