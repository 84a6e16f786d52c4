package loop

type device struct{ Silent bool }

func (d *device) silent() bool { return d != nil && d.Silent }
