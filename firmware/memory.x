/* An nRF52840. QEMU's board has memory at the same addresses.
   Until there is a boot loader the image starts at 0, and ends where its slot in the flash map does. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 0x48000
  RAM   : ORIGIN = 0x20000000, LENGTH = 256K
}
