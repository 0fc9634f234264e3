// SPDX-License-Identifier: GPL-2.0
// Says that the third port of the USB controller in PCI slot 16 is connected inside the machine.
DefinitionBlock ("", "SSDT", 2, "WBPACE", "USBPORT", 1)
{
	External (\_SB.PCI0.S80, DeviceObj)

	Device (\_SB.PCI0.S80.RHUB)
	{
		Name (_ADR, 0)

		Device (SS03)
		{
			Name (_ADR, 3)
			Name (_UPC, Package () { 0xFF, 0xFF, 0, 0 })
			Name (_PLD, Package () { ToPLD (PLD_Revision = 2, PLD_UserVisible = 0, PLD_GroupPosition = 3) })
		}
	}
}
