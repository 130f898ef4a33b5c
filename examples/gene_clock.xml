<?xml version="1.0" encoding="UTF-8"?>
<!-- A protein P represses its own messenger M, and in excess it inhibits the protease that removes it.
     The design is from Novak and Tyson, Nat. Rev. Mol. Cell Biol. 9, 981 (2008). Time is in hours. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="gene_clock">
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="M" compartment="cell" initialConcentration="0.5" hasOnlySubstanceUnits="false"
               boundaryCondition="false" constant="false"/>
      <species id="P" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false"
               boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="transcription" value="0.6" constant="true"/>
      <parameter id="decay" value="0.15" constant="true"/>
      <parameter id="translation" value="1" constant="true"/>
      <parameter id="protease" value="3" constant="true"/>
      <parameter id="saturation" value="0.1" constant="true"/>
      <parameter id="inhibition" value="2" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="transcribe" reversible="false">
        <listOfProducts>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="P"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/><ci>transcription</ci>
              <apply><plus/><cn>1</cn><apply><power/><ci>P</ci><cn>4</cn></apply></apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="degrade" reversible="false">
        <listOfReactants>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>decay</ci><ci>M</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate" reversible="false">
        <listOfProducts>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="M"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>translation</ci><ci>M</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dilute" reversible="false">
        <listOfReactants>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>decay</ci><ci>P</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="cleave" reversible="false">
        <listOfReactants>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/><apply><times/><ci>protease</ci><ci>P</ci></apply>
              <apply><plus/><ci>saturation</ci><ci>P</ci>
                <apply><times/><ci>inhibition</ci><ci>P</ci><ci>P</ci></apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
