// The part of `react` that is used. Its own types would declare parts of the DOM for the whole Worker.
export function useSyncExternalStore<Snapshot>(
  subscribe: (onChange: () => void) => () => void,
  getSnapshot: () => Snapshot,
  getServerSnapshot: () => Snapshot,
): Snapshot;
