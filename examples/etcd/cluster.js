// Three etcd members on loopback.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";

export const MEMBERS = [0, 1, 2];

async function freeAddresses(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const addresses = servers.map((server) => `http://127.0.0.1:${server.address().port}`);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return addresses;
}

/** The members keep their data and their logs in `folder`. */
export async function createCluster(folder) {
  const addresses = await freeAddresses(2 * MEMBERS.length);
  const [peers, clients] = [addresses.slice(0, MEMBERS.length), addresses.slice(MEMBERS.length)];
  const logOf = (member) => join(folder, `member-${member}.log`);
  // etcd also takes its settings from the environment, which could point it at another cluster.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("ETCD_")));
  const running = new Map();

  async function start(member) {
    const settings = {
      name: `member-${member}`,
      "data-dir": join(folder, `data-${member}`),
      "listen-peer-urls": peers[member],
      "initial-advertise-peer-urls": peers[member],
      "listen-client-urls": clients[member],
      "advertise-client-urls": clients[member],
      "initial-cluster": MEMBERS.map((each) => `member-${each}=${peers[each]}`).join(),
      "heartbeat-interval": 50,
      "election-timeout": 500,
      "pre-vote": false,
      logger: "zap",
      "log-outputs": logOf(member),
    };
    const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
    const child = spawn("etcd", flags, { env, stdio: "ignore" });
    const ended = new Promise((resolve) => child.on("close", resolve));
    await once(child, "spawn");
    running.set(member, { child, ended });
  }

  async function kill(member) {
    running.get(member)?.child.kill("SIGKILL");
    await running.get(member)?.ended;
    running.delete(member);
  }

  return {
    start,
    kill,
    killAll: () => Promise.all(MEMBERS.map(kill)),
    pause: (member) => running.get(member).child.kill("SIGSTOP"),
    resume: (member) => running.get(member).child.kill("SIGCONT"),
    logs: () => MEMBERS.map((member) => (existsSync(logOf(member)) ? readFileSync(logOf(member), "utf8") : "")),
  };
}
