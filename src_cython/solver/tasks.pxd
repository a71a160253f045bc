include "owner.pxd"
