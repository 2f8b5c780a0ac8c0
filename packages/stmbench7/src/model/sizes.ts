/** The parameters that shape a freshly built design. */
export interface Size {
  readonly compositeParts: number;
  readonly atomicPartsPerComposite: number;
  readonly connectionsPerPart: number;
  readonly assemblyLevels: number;
  readonly documentLength: number;
  readonly manualLength: number;
}

export const SIZES = {
  tiny: {
    compositeParts: 40,
    atomicPartsPerComposite: 10,
    connectionsPerPart: 3,
    assemblyLevels: 5,
    documentLength: 200,
    manualLength: 2_000,
  },
  small: {
    compositeParts: 500,
    atomicPartsPerComposite: 20,
    connectionsPerPart: 3,
    assemblyLevels: 7,
    documentLength: 2_000,
    manualLength: 100_000,
  },
  medium: {
    compositeParts: 500,
    atomicPartsPerComposite: 200,
    connectionsPerPart: 6,
    assemblyLevels: 7,
    documentLength: 20_000,
    manualLength: 1_000_000,
  },
  large: {
    compositeParts: 5_000,
    atomicPartsPerComposite: 200,
    connectionsPerPart: 6,
    assemblyLevels: 9,
    documentLength: 20_000,
    manualLength: 10_000_000,
  },
} as const satisfies Record<string, Size>;

export type SizeName = keyof typeof SIZES;

export const CHILDREN_PER_ASSEMBLY = 3;
export const COMPONENTS_PER_ASSEMBLY = 3;

/** The highest id of each kind of object. */
export interface IdLimits {
  readonly compositeParts: number;
  readonly atomicParts: number;
  readonly baseAssemblies: number;
  readonly complexAssemblies: number;
}

/** Returns the id limits of a size, which leave the design room to grow by 5%. */
export function idLimits(size: Size): IdLimits {
  const withRoom = (count: number) => Math.floor(1.05 * count);
  const baseAssemblies = CHILDREN_PER_ASSEMBLY ** (size.assemblyLevels - 1);
  return {
    compositeParts: withRoom(size.compositeParts),
    atomicParts: withRoom(size.compositeParts) * size.atomicPartsPerComposite,
    baseAssemblies: withRoom(baseAssemblies),
    complexAssemblies: withRoom((baseAssemblies - 1) / (CHILDREN_PER_ASSEMBLY - 1)),
  };
}
