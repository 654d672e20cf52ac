/** Whether this process has the address space that Z3 needs, found without loading it. */

/** Node has this global, but its types come only with the browser's. */
declare const WebAssembly: { Memory: new (limits: object) => object };

export const NO_ROOM =
  'Z3 cannot start: it reserves about 10 GB of address space, which this process may not have. Raise "ulimit -v"';

let hasRoom: boolean | undefined;

/** Every WebAssembly memory reserves the same space, however little of it is used. */
export function hasRoomForZ3(): boolean {
  try {
    hasRoom ??= Boolean(new WebAssembly.Memory({ initial: 1 }));
  } catch {
    hasRoom = false;
  }
  return hasRoom;
}
