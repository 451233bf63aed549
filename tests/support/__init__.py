"""What the Python tests and the benchmark share. None of it uses the product's own mathematics."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
