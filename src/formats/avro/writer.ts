import { MillraceError } from '../../errors.js';
import { needsSample, settleSchema, telling } from '../../schema/record-schema.js';
import type { Writer } from '../format.js';
import { encodeHeader, type Header, SYNC_LENGTH, writeBlock } from './container.js';
import { rowEncoder } from './encoder.js';
import { avroSchemaOf } from './inferred-schema.js';
import type { AvroWriteOptions } from './options.js';
import { Output } from './output.js';
import { type AvroSchema, parseSchema } from './schema.js';

/** All parts share a sync marker, so fragments join as they are. */
interface Layout extends Header {
  readonly selected: boolean;
}

const BLOCK_BYTES = 256 * 1024;
const WRITE_BYTES = 512 * 1024;

function checked({ avroSchema, schema, columns }: AvroWriteOptions): AvroSchema | undefined {
  if (avroSchema === undefined) return undefined;
  if (schema || columns) {
    throw new MillraceError(
      'INVALID_ARGUMENT',
      '`avroSchema` takes the place of `schema` and `columns`: give only it.',
    );
  }
  try {
    parseSchema(avroSchema);
    return avroSchema;
  } catch (cause) {
    throw new MillraceError('INVALID_ARGUMENT', `\`avroSchema\` is not valid: ${(cause as Error).message}.`, { cause });
  }
}

export const writer: Writer<AvroWriteOptions, Layout, null> = {
  needsSample: (options) => options.avroSchema === undefined && needsSample(options),
  telling,
  keepsTimes: true,

  layout(options, sample, marker) {
    const { compression = 'deflate' } = options;
    return {
      schema: JSON.stringify(checked(options) ?? avroSchemaOf(settleSchema(options, sample).fields)),
      codec: compression === 'none' ? 'null' : compression,
      sync: marker ?? crypto.getRandomValues(new Uint8Array(SYNC_LENGTH)),
      selected: options.columns !== undefined,
    };
  },

  async write(batches, sink, { layout, fragment }) {
    const encode = rowEncoder(parseSchema(JSON.parse(layout.schema)), layout.selected);
    const [block, file] = [new Output(), new Output()];
    if (!fragment) file.fixed(encodeHeader(layout));
    let rows = 0;
    for await (const batch of batches) {
      for (const row of batch) {
        encode(block, row);
        if (++rows < BLOCK_BYTES && block.length < BLOCK_BYTES) continue;
        await writeBlock(file, rows, block.written(), layout);
        block.length = rows = 0;
        if (file.length < WRITE_BYTES) continue;
        await sink.write(file.written());
        file.length = 0;
      }
    }
    if (rows > 0) await writeBlock(file, rows, block.written(), layout);
    await sink.write(file.written());
    return null;
  },

  async assemble(fragments, sink, layout) {
    await sink.write(encodeHeader(layout));
    for (const fragment of fragments) for await (const chunk of fragment.bytes()) await sink.write(chunk);
  },
};
