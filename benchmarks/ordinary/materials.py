"""Physical constants, and round handbook values of real materials near 300 K, in SI units."""

import math
from typing import NamedTuple

MU0 = 4e-7 * math.pi
EPS0 = 8.8541878e-12
LIGHT_SPEED = 1 / math.sqrt(MU0 * EPS0)
STEFAN_BOLTZMANN = 5.670374e-8
BOLTZMANN = 1.380649e-23
HBAR = 1.0545718e-34
ELECTRON_MASS = 9.1093837e-31
ELECTRON_CHARGE = 1.6021766e-19
GRAVITY = 9.81
ATMOSPHERE = 101325.0


class Solid(NamedTuple):
    density: float
    young: float
    poisson: float
    conductivity: float
    specific_heat: float
    expansion: float

    @property
    def capacity(self) -> float:
        """The heat capacity of a cubic metre."""
        return self.density * self.specific_heat

    @property
    def shear(self) -> float:
        return self.young / (2 * (1 + self.poisson))

    @property
    def lame(self) -> float:
        return 2 * self.shear * self.poisson / (1 - 2 * self.poisson)


class Medium(NamedTuple):
    """An electromagnetic material, with its relative permittivity and permeability."""

    sigma: float
    eps_r: float = 1
    mu_r: float = 1

    @property
    def eps(self) -> float:
        return self.eps_r * EPS0

    @property
    def mu(self) -> float:
        return self.mu_r * MU0


class Fluid(NamedTuple):
    density: float
    viscosity: float
    sound_speed: float


SOLIDS = [
    Solid(7850, 210e9, 0.30, 45, 470, 12e-6),  # steel
    Solid(2700, 70e9, 0.33, 237, 900, 23e-6),  # aluminium
    Solid(8960, 120e9, 0.34, 400, 385, 17e-6),  # copper
    Solid(11340, 16e9, 0.44, 35, 130, 29e-6),  # lead
    Solid(2330, 160e9, 0.22, 150, 710, 2.6e-6),  # silicon
    Solid(3510, 1100e9, 0.07, 2000, 510, 1e-6),  # diamond
    Solid(2500, 70e9, 0.22, 1.0, 840, 9e-6),  # glass
    Solid(2400, 30e9, 0.20, 1.7, 880, 10e-6),  # concrete
    Solid(1200, 3e9, 0.37, 0.2, 1100, 60e-6),  # epoxy
    Solid(2200, 0.5e9, 0.46, 0.25, 1000, 120e-6),  # PTFE
    Solid(30, 8e6, 0.10, 0.03, 1300, 70e-6),  # polystyrene foam
]

AIR = Medium(0)
METALS = [
    Medium(5.8e7),  # copper
    Medium(3.5e7),  # aluminium
    Medium(1.4e6),  # stainless steel
    Medium(6e6, mu_r=200),  # mild steel
    Medium(2e6, mu_r=4000),  # transformer steel
    Medium(1.6e6, mu_r=5e4),  # mu-metal
]
WEAK_CONDUCTORS = [
    Medium(4, 80),  # seawater
    Medium(0.3, 1e4),  # muscle
    Medium(1e-2, 15),  # soil
    Medium(5.5e-6, 80),  # pure water
    Medium(10, 11.7),  # doped silicon
    Medium(0.2, 1e5, 2000),  # ferrite
]
INSULATORS = [
    Medium(1e-14, 1),  # air
    Medium(1e-16, 2.1),  # PTFE
    Medium(1e-12, 2.2),  # transformer oil
    Medium(1e-13, 4.4),  # glass-epoxy
    Medium(1e-12, 9.8),  # alumina
    Medium(1e-10, 2000),  # barium titanate
]

FLUIDS = [
    Fluid(1.2, 1.8e-5, 343),  # air
    Fluid(0.166, 2e-5, 1007),  # helium
    Fluid(998, 1e-3, 1482),  # water
    Fluid(870, 0.1, 1450),  # engine oil
    Fluid(1260, 1.4, 1920),  # glycerol
    Fluid(13550, 1.5e-3, 1450),  # mercury
]
CREEPING_FLUIDS = [
    Fluid(2600, 1e4, 2500),  # lava
    Fluid(917, 1e13, 3800),  # ice
    Fluid(3300, 1e21, 8000),  # the mantle
]

# Of gravel, sand, sandstone, clay and shale.
PERMEABILITIES = [1e-8, 1e-11, 1e-14, 1e-17, 1e-20]
