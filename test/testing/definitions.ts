/** The error code of a command that fails, and "ok" for one that does not. */
export const codeOf = (work) =>
  work.then(
    () => "ok",
    (error) => error.code,
  );

export const indexNames = async (collection) => (await collection.indexes()).map(({ name }) => name);
