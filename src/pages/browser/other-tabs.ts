/** The one that the client's session store listens to. */
const CHANNEL_NAME = "edgeseal";

/** A page that reports a change, such as a sign-out, has the app's tabs on this origin ask again who is signed in. */
export function tellOtherTabs(): void {
  if (!document.querySelector(".notice.good") || typeof BroadcastChannel === "undefined") return;
  const channel = new BroadcastChannel(CHANNEL_NAME);
  channel.postMessage(null);
  channel.close();
}
