const PARENT_POLL_MS = 500;

/** Aborts when the user wants us gone. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => controller.abort());
  // npm starts us through a shell, which dies of a SIGTERM without passing it on.
  const parent = process.ppid;
  if (process.env.npm_command)
    setInterval(() => process.ppid !== parent && controller.abort(), PARENT_POLL_MS).unref();
  return controller.signal;
}
