package kernel

import "golang.org/x/sys/cpu"

var avx512 = &Set{
	Name:    "avx512",
	project: projectAVX512, projectDynamic: projectDynamicAVX512, blend: blendAVX512, returns: returnsAVX512, compound: compoundAVX512, combine: combineAVX512, normals: normalsAVX512,
	scores: scoresAVX512, softmax: softmaxAVX512, backward: backwardAVX512,
	dot: dotAVX512, axpby: axpbyAVX512,
}

var avx2 = &Set{
	Name:    "avx2",
	project: projectAVX2, projectDynamic: projectDynamicAVX2, blend: blendAVX2, returns: returnsAVX2, compound: compoundAVX2, combine: combineAVX2, normals: normalsAVX2,
	scores: scoresAVX2, softmax: softmaxAVX2, backward: backwardAVX2,
	dot: dotAVX2, axpby: axpbyAVX2,
}

func vectorSets() []*Set {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return []*Set{avx512, avx2}
	}
	return []*Set{avx2}
}
