import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** Makes a self-signed certificate for these addresses, and gives the TLS options of `startCluster`. */
export function makeCertificate(folder, addresses = ["127.0.0.1"]) {
  const [tlsCert, tlsKey] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const names = `subjectAltName=${addresses.map((address) => `IP:${address}`).join(",")}`;
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", tlsKey];
  execFileSync("openssl", ["req", "-x509", ...key, "-out", tlsCert, "-subj", "/CN=sherd", "-addext", names], {
    stdio: "pipe",
  });
  return { tlsCert, tlsKey, tlsCa: tlsCert };
}
