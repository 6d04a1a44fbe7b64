import { tmpdir } from 'node:os';
import { MillraceError } from '../errors.js';
import { claimDirectory, type ScratchDirectory } from '../platform/node/scratch-directory.js';
import type { BackendSetup } from '../scheduler/backend.js';
import { Bridge } from './bridge.js';
import { Lineage } from './lineage.js';
import type { Cluster } from './options.js';
import type { Packages } from './packages.js';
import { divideSettings } from './settings.js';
import { emptyStep } from './shared-caches.js';
import { SparkJobs } from './spark-jobs.js';
import { EXECUTOR_SCRIPT, Submission } from './submit.js';

export interface Connected {
  readonly bridge: Bridge;
  readonly lineage: Lineage;
  readonly sparkJobs: SparkJobs;
}

/** One Spark application, from spark-submit to its end. */
export class Application {
  /** Resolves once an executor has run Node. */
  readonly ready: Promise<Connected>;
  connected: Connected | undefined;
  private directory: ScratchDirectory | undefined;
  private submission: Submission | undefined;
  private readonly submitted: Promise<Submission>;
  private timer: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly setup: BackendSetup,
    private readonly packages: Packages,
  ) {
    this.submitted = claimDirectory(setup.settings.tempDir ?? tmpdir(), 'millrace').then(async (directory) => {
      this.directory = directory;
      this.submission = await Submission.start(cluster, directory.path);
      return this.submission;
    });
    this.ready = this.submitted.then((submission) => this.startInTime(submission));
    this.ready.catch(() => this.close());
  }

  get ended(): boolean {
    return this.closing !== undefined || this.connected?.bridge.lost !== undefined;
  }

  close(): Promise<void> {
    this.closing ??= this.submitted
      .catch(() => {})
      .then(async () => {
        clearTimeout(this.timer);
        this.connected?.lineage.s3.close();
        if (this.connected) this.connected.bridge.close(new MillraceError('CONTEXT_CLOSED', 'This context is closed.'));
        else this.submission?.kill('SIGTERM');
        await this.submission?.stop();
        await this.directory?.remove();
      });
    return this.closing;
  }

  private startInTime(submission: Submission): Promise<Connected> {
    const { startTimeout, conf, master } = this.cluster;
    return new Promise<Connected>((resolve, reject) => {
      const late = (): void => {
        const executor = `${conf['spark.executor.cores']} free cores and ${conf['spark.executor.memory']} of memory`;
        const cause = this.connected
          ? ` Does ${master} have a worker with ${executor}, which can reach this machine?`
          : '';
        reject(
          submission.failure(`Spark ran no task within ${startTimeout / 1000} s (the startTimeout option).${cause}`),
        );
      };
      this.timer = setTimeout(late, Math.min(startTimeout, 2 ** 31 - 1));
      void submission.ended.then(reject);
      this.start(submission).then(resolve, reject);
    }).finally(() => clearTimeout(this.timer));
  }

  private async start(submission: Submission): Promise<Connected> {
    const { cluster, setup } = this;
    const bridge = new Bridge(await submission.connection, submission, (event) => sparkJobs.receive(event));
    const lineage = new Lineage(bridge, (this.directory as ScratchDirectory).path, this.packages, setup);
    const sparkJobs: SparkJobs = new SparkJobs(bridge, lineage);
    this.connected = { bridge, lineage, sparkJobs };
    const { memory, workers } = setup.settings;
    const runtime = { commands: cluster.nodeCommands, script: EXECUTOR_SCRIPT, memory: Math.floor(memory / workers) };
    await bridge.call('start', { conf: divideSettings(cluster.conf).later, runtime });
    // An empty task for each slot finds a missing Node, or a cluster with no room, before any real work starts.
    const partitions = Array.from({ length: cluster.slots }, (_, partition) => partition);
    const { id } = await lineage.result(undefined, emptyStep(partitions.length), partitions, 'result');
    await bridge.call('collect', { rdd: id, group: 'start', label: 'starting Node' });
    lineage.release(id);
    return this.connected;
  }
}
