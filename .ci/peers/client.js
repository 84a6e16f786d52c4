// Browses, reads, subscribes and writes with node-opcua's client, and prints what it saw.
//
//   node client.js HOST:PORT CERTIFICATE_FOLDER
//
// The server must have a Plant folder with a temperature and a writable float32.
"use strict";

console.log = console.error; // the library logs to standard output

const { once } = require("node:events");
const ua = require("node-opcua");

/** @param {string} line */
function report(line) {
  process.stdout.write(`${line}\n`);
}

/**
 * @param {ua.ClientSession} session
 * @param {ua.NodeIdLike} nodeId
 * @returns {Promise<Map<string | null, ua.NodeId>>} the node's children by name
 */
async function children(session, nodeId) {
  const { references } = await session.browse({
    nodeId, referenceTypeId: "HierarchicalReferences", includeSubtypes: true, browseDirection: ua.BrowseDirection.Forward, resultMask: 63,
  });
  return new Map(references?.map((reference) => [reference.browseName.name, reference.nodeId]));
}

/** @param {ua.ClientSession} session */
async function exercise(session) {
  const plant = (await children(session, "ObjectsFolder")).get("Plant");
  if (!plant) throw new Error("Objects has no Plant folder");
  const points = await children(session, plant);
  report(`points: ${[...points.keys()].join(" ")}`);

  const attributeId = ua.AttributeIds.Value;
  const { value, statusCode, sourceTimestamp } = await session.read({ nodeId: points.get("temperature"), attributeId });
  report(`temperature: ${value.value} ${ua.DataType[value.dataType]} ${statusCode.name} ${sourceTimestamp?.toISOString()}`);

  const nodeId = points.get("float32");
  const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
  const item = ua.ClientMonitoredItem.create(subscription, { nodeId, attributeId }, { queueSize: 1 }, ua.TimestampsToReturn.Both);
  report(`notified: ${(await once(item, "changed"))[0].value.value}`);
  const changed = once(item, "changed");
  for (const dataType of ["Double", "Float"]) {
    const status = await session.write({ nodeId, attributeId, value: { value: { dataType, value: 42.5 } } });
    report(`write ${dataType}: ${status.name}`);
  }
  report(`notified: ${(await changed)[0].value.value}`);
  await item.terminate();
  await subscription.terminate();
}

async function main() {
  const [addr, rootFolder] = process.argv.slice(2);
  const client = ua.OPCUAClient.create({
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager: new ua.OPCUACertificateManager({ rootFolder }),
  });
  await client.connect(`opc.tcp://${addr}`);
  const session = await client.createSession();
  await exercise(session);
  await session.close();
  await client.disconnect();
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
