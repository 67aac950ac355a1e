/** Reports each error that is logged or that nothing handles, until the returned function is called. */
export function catchUnhandled(report: (message: string) => void) {
  const { error } = console;
  const complain = (cause: any) => report(`An error went unhandled: ${cause?.stack ?? cause}`);
  console.error = complain;
  process.on("unhandledRejection", complain).on("uncaughtException", complain);
  return () => {
    console.error = error;
    process.off("unhandledRejection", complain).off("uncaughtException", complain);
  };
}
