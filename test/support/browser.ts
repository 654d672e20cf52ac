import { chromium } from "playwright-core";
import { pathOf } from "./tools.js";

const QUIET = ["background-networking", "component-update", "sync", "quic", "gpu"].map((each) => `--disable-${each}`);

export const launchChromium = () => chromium.launch({ executablePath: pathOf("chromium"), args: QUIET });
