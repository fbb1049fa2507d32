// Package gomlxmodel trains small dense networks on GoMLX: stage 2 of Li, Wang,
// Liu, Yang and Shang (2024), "Calibrating multi-dimensional complex ODE from
// noisy data via deep neural networks".
//
// It takes matrices in the caller's units and scales them inside. [Train] and
// [TrainBlocks] fit many networks as one batch over shared rows. Each comes
// back as a [Network], which evaluates in plain Go and needs no backend.
// [LassoNet] ranks and selects the inputs of many equations. [Backend] says where training runs.
package gomlxmodel
