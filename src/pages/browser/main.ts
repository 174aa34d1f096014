/** All that runs in the browser. Every page works without it, except for passkeys. */
import { offerCopy } from "./copy.ts";
import { showLocalTimes } from "./local-times.ts";
import { carryFragment, carryRemember } from "./onward.ts";
import { tellOtherTabs } from "./other-tabs.ts";
import { offerPasskeys } from "./passkeys.ts";
import { postOnce, sendAtOnce } from "./post-once.ts";
import { filterReference } from "./reference.ts";
import { offerShowPassword } from "./show-password.ts";

offerShowPassword();
postOnce();
tellOtherTabs();
carryRemember();
carryFragment();
offerCopy();
offerPasskeys();
showLocalTimes();
filterReference();
sendAtOnce();
