/* An nRF52840. QEMU's board has memory at the same addresses.
   The flash ends at the node's settings (0xDD000), which two pages of frame counters follow. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 0xDD000
  RAM   : ORIGIN = 0x20000000, LENGTH = 256K
}
